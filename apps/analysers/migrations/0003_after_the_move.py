import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('faults', '0002_from_release_0_1'),
        ('analysers', '0002_faults'),
    ]

    operations = [
        migrations.AlterField(
            model_name='analyser',
            name='instrument',
            field=models.ForeignKey(editable=False, on_delete=django.db.models.deletion.PROTECT, related_name='channels', to='analysers.instrument'),
        ),
    ]
