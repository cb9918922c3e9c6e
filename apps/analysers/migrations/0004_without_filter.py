from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('analysers', '0003_after_the_move'),
    ]

    operations = [
        migrations.AddField(
            model_name='analyser',
            name='without_filter',
            field=models.BooleanField(default=False, help_text='Only for benzene (EN 14662-3 Table 9, note b). It then owes no filter checks.', verbose_name='has no particle filter'),
        ),
    ]
