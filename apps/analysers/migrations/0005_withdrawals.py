from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('analysers', '0004_without_filter'),
    ]

    operations = [
        migrations.RemoveConstraint(
            model_name='installation',
            name='one_open_installation',
        ),
        migrations.AddField(
            model_name='installation',
            name='withdrawal_reason',
            field=models.TextField(blank=True, default=''),
        ),
        migrations.AddField(
            model_name='installation',
            name='withdrawn_at',
            field=models.DateTimeField(null=True),
        ),
        migrations.AddField(
            model_name='outage',
            name='withdrawal_reason',
            field=models.TextField(blank=True, default=''),
        ),
        migrations.AddField(
            model_name='outage',
            name='withdrawn_at',
            field=models.DateTimeField(null=True),
        ),
        migrations.AddConstraint(
            model_name='installation',
            constraint=models.UniqueConstraint(condition=models.Q(('removed_at', None), ('withdrawn_at', None)), fields=('analyser',), name='one_open_installation'),
        ),
    ]
