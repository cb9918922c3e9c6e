import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('uncertainty', '0001_initial'),
    ]

    operations = [
        migrations.CreateModel(
            name='OlderBudget',
            fields=[
                ('budget', models.OneToOneField(on_delete=django.db.models.deletion.CASCADE, primary_key=True, related_name='older', serialize=False, to='uncertainty.budget')),
                ('difference', models.TextField(null=True)),
            ],
        ),
        migrations.AddField(
            model_name='budget',
            name='recheck_on',
            field=models.DateField(db_index=True, null=True),
        ),
    ]
